"""The build as a Prefect flow. Nothing else imports Prefect."""
