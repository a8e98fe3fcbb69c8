"""Where elements may go: layouts, their regions and their given sites."""
