"""Card and bank payments through a payment service, behind one gateway interface."""
