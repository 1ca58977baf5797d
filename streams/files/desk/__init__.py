"""The small files of a listing desk, which are read whole: books, rulings and records."""
