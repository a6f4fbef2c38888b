"""One module a method; analyze() and screen() choose among them."""
