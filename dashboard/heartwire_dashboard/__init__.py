"""Everything a person looks at: pages, figures and reports."""
