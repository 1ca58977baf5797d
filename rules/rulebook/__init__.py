"""What an exchange writes down: venues, products, policies and contracts, and their loading."""
