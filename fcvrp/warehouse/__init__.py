"""Order picking with scattered storage: from a stock list and an order to pick lists."""
