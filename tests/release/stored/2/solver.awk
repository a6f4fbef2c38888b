BEGIN { printf "y %.12g\nz %.12g\n", {{c}} - ({{a}}) - ({{b}}), {{a}} }
