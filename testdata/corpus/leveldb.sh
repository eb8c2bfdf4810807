# The second run recovers what the first one wrote.
"$PROGRAM" database
"$PROGRAM" database
