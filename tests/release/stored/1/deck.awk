BEGIN { print "margin", 3 - ({{a}}) - ({{b}}) }
