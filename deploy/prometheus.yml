# For a Prometheus on the stack's network. Each replica counts for itself, so each is a target of its own.
scrape_configs:
  - job_name: noma-planner
    dns_sd_configs:
      - {names: [planner], type: A, port: 8000}
    # With NOMA_API_KEY, add: authorization: {credentials_file: FILE}
