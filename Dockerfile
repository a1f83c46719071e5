FROM python:3.11-slim AS build
RUN python -m venv /opt/burstline
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY core core
COPY service service
COPY worker worker
COPY migrations migrations
RUN /opt/burstline/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home burstline && install -d -o burstline -m 700 /data
COPY --from=build /opt/burstline /opt/burstline
# The installed packages are read-only, so compiled kernels are kept with the data and outlive the container.
ENV PATH=/opt/burstline/bin:$PATH \
    BURSTLINE_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/data/kernels
USER 10001
WORKDIR /home/burstline
VOLUME /data
EXPOSE 8000
CMD ["burstline", "serve", "--host", "0.0.0.0", "--port", "8000"]
