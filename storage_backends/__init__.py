"""Where stores can live, found through entry points like anyone's."""
