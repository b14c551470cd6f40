"""What the app has around its tabs: the header and the server."""
