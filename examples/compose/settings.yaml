# The example's own settings for the server. compose.yaml, at the root, merges them into compose/localcos.yaml.
services:
  localcos:
    environment:
      LOCALCOS_SEED: /seed
      # With this alias, a URL that was signed for the real host is also valid under BUCKET.localhost.
      LOCALCOS_HOST_ALIAS: cos.ap-guangzhou.myqcloud.com
    volumes:
      # Compose resolves this path from the folder of the first included file, which is compose/.
      - ../examples/compose/seed:/seed:ro
      # Earlier releases of compose.yaml stored their objects in a volume of this name.
      - data:/data

volumes:
  data:
