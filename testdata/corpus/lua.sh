"$PROGRAM" "$DATA/workload.lua"
