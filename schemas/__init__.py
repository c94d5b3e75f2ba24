"""The schemas that DAITSS defines, and the XML catalog that finds them."""
