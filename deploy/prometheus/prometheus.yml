rule_files: [alerts.yml]

scrape_configs:
  - job_name: daitss
    scrape_interval: 1m
    scrape_timeout: 30s
    scheme: https
    # From `daitss token add EMAIL --metrics`, for an operator.
    authorization: { credentials_file: daitss.token }
    static_configs:
      - targets: [archive.example.org]
