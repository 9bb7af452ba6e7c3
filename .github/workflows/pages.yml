# Builds the site from the notebooks' stored outputs and publishes it. In the repository's settings, set the
# source of GitHub Pages to "GitHub Actions".
name: Pages

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: pages
  cancel-in-progress: false

jobs:
  build:
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: pip install smalldocs==0.5.4 vl-convert-python
      - run: python tools/build_site.py
      - uses: actions/upload-pages-artifact@v3
        with:
          path: _docs
      # Colab and Binder open notebooks only from GitHub. This runs once `repository` is set in settings.ini.
      - name: Replace the branch `notebooks` with the downloadable notebooks
        if: hashFiles('_docs/notebooks/requirements.txt') != ''
        run: |
          export GIT_INDEX_FILE="$RUNNER_TEMP/index"
          git --work-tree=_docs/notebooks add --all --force
          commit=$(git -c user.name=github-actions -c user.email=github-actions@users.noreply.github.com \
            commit-tree "$(git write-tree)" -m "The notebooks of $GITHUB_SHA")
          git push --force origin "$commit:refs/heads/notebooks"

  deploy:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v4
