"""The typed events and journal records, their encoding, and the fold from events to a book."""
