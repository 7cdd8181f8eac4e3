# One image for the scheduler, the workers, Prefect and the nightly job. From the project's root:
#   docker build -f deploy/Dockerfile -t taktlab:local .
FROM python:3.11-slim

COPY . /source
RUN pip install --no-cache-dir -c /source/constraints.txt '/source[s3]' \
    && rm -r /source \
    && useradd --uid 10001 --create-home taktlab \
    && install -d -o taktlab /store

USER 10001
WORKDIR /home/taktlab
ENV DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT=false \
    PREFECT_UI_STATIC_DIRECTORY=/tmp/prefect-ui
CMD ["taktlab", "--help"]
