# From this folder, with MARINE_ATLAS_RECIPES set to the folder of your recipes as workers see it:
#   prefect work-pool create marine-atlas --type process
#   prefect deploy --all
name: marine-atlas

deployments:
  - name: monthly
    description: Refreshes every region. One that has not changed costs only a listing.
    entrypoint: regions.py:refresh_regions
    parameters:
      folder: "{{ $MARINE_ATLAS_RECIPES }}"
      at_once: 2
    schedules:
      # Late enough for the producers to have published last month.
      - cron: "0 3 8 * *"
        timezone: UTC
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW
    work_pool:
      name: marine-atlas

  - name: by-hand
    description: Refreshes one recipe. Set accept to publish a build that the gate has held.
    entrypoint: regions.py:refresh_region
    work_pool:
      name: marine-atlas
