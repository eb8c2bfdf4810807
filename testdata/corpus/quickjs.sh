"$PROGRAM" --std "$DATA/workload.js"
