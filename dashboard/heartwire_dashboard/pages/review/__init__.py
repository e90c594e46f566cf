"""The layout and callbacks of the Review page. `heartwire_dashboard.review` holds its files and routes."""
