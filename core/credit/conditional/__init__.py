"""The loss of a book without drawing any obligor's own risk: given the factors, obligors are independent."""
