FROM python:3.13-slim AS build
COPY . /source
RUN python -m venv /opt/kinseek \
    && /opt/kinseek/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.13-slim
# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --create-home kinseek \
    && install -d -o kinseek -g kinseek /data /cache
COPY --from=build /opt/kinseek /opt/kinseek
ENV PATH=/opt/kinseek/bin:$PATH KINSEEK_DATA_DIR=/data KINSEEK_CACHE_DIR=/cache
USER kinseek
EXPOSE 8000
ENTRYPOINT ["kinseek"]
CMD ["--help"]
