# OR-Tools has no wheel for musl, so the base cannot be Alpine.
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY service ./service
# The compiled search is saved beside the package, so the image runs with a read-only root.
RUN python -m venv /opt/batchline \
 && /opt/batchline/bin/pip install --no-cache-dir --constraint constraints.txt . \
 && /opt/batchline/bin/batchline compile

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --create-home --home-dir /var/lib/batchline batchline
COPY --from=build /opt/batchline /opt/batchline
# Listening beyond loopback, the service will not start without a token or client certificates.
ENV PATH=/opt/batchline/bin:$PATH \
    BATCHLINE_HOST=0.0.0.0 \
    BATCHLINE_STATE_DIR=/var/lib/batchline/state
USER 10001:10001
WORKDIR /var/lib/batchline
VOLUME /var/lib/batchline
EXPOSE 50051 8080
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
    CMD ["python", "-m", "batchline.server.probe"]
ENTRYPOINT ["batchline"]
CMD ["serve"]
