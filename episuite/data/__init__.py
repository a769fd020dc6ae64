"""Users' tables, and the countries and regions that come with the application."""
