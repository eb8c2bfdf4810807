# Compresses, tests and decompresses. Repeated text brings in the fallback sort.
cat "$DATA"/* "$DATA"/* "$DATA"/* >original
cp original text
"$PROGRAM" -1 -v text
"$PROGRAM" -t text.bz2
"$PROGRAM" -d -s -c text.bz2 | cmp - original
"$PROGRAM" -d text.bz2
cmp text original
