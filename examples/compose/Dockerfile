FROM docker.io/library/python:3.13-slim
RUN pip install --no-cache-dir cos-python-sdk-v5==1.9.44
COPY app.py /app.py
USER nobody
CMD ["python", "/app.py"]
