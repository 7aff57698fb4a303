"""The IPCC's method for rice (Guidelines, Vol. 4, section 5.5), which both editions share."""
