"""What the site's pages share. Quarto runs each page in `report/`, so they import this as `support`."""
