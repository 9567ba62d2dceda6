"""One module per file layout. `registry` names them."""
