"""One module for each kind's handler. If templates/kinds/KIND.html exists, it introduces the kind's form."""
