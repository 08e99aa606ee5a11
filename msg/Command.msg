# Starts or cancels a command. Answer on `command_status`.
#
# A message may come more than once. Carry out each id once, and answer a repeat with the id's
# latest status. Never start an id whose CANCEL came first.

uint8 START=0
uint8 CANCEL=1

string id  # The activity's id, `@`, and a mark that no other run of a mission has.
string mission_id
uint8 kind
string agent  # Empty where the mission names none.
string name
string[] args
