"""The layout and callbacks of the Review page. `dashboard.review` holds its files and routes."""
