uint8 PLANNING=0
uint8 EXECUTING=1
uint8 SUCCEEDED=2
uint8 FAILED=3
uint8 CANCELLED=4

string mission_id
uint8 state
string detail  # For FAILED: the diagnostic, with the source lines at fault.
