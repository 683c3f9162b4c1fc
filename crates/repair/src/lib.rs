//! Finds the cheapest fences and orders that make a program correct.
