# The study on a plant of one's own and a logged link. From the project's folder:
#   ./run snakemake --configfile examples/study/own_plant.yaml
results: results/own_plant
scenarios: [crane]
scenario_settings:
  crane:
    loop: examples/study/crane.yaml
    link: {log: hall}
    evaluation: {tolerance: {trolley (m): 0.2}}
logs:
  hall: {files: [examples/hall.csv], signal: sinr_db, threshold: 0}
