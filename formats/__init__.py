"""The formats that DAITSS validates and transforms, found through entry points like anyone's."""
