import os

# A progress bar appears only when a run is slow, and nbval would compare it as output.
os.environ["TQDM_DISABLE"] = "1"
os.environ.pop("DNLS_SAMPLES", None)
