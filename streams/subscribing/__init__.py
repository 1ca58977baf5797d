"""The series topic as its subscribers want it: in order, as FIX, or as one day's listing."""
