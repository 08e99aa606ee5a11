# A mission to plan.

string id       # Echoed in `plan` and `status`. Empty: the node makes one up.
string source   # RMPL text, or a PDDL problem.
string planner  # auto, tpna, conddb, spock or ga. Empty: the node's `planner` parameter.
string name     # The definition to run, where `source` holds several missions.
