"$PROGRAM" "$(cat "$DATA/workload.sql")"
