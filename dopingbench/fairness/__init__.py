"""What the fairness command reads and writes: the table of people, the audit log and the overseer's page."""
