# Six robots agree over a simulated radio link, sample by sample. See docs/radio.md.
robots: 6
start_size: 3
channel: {fading: rayleigh}
radio: {sample_rate: 250e3, snr_db: 20}
rounds: 200  # a round is one window of 33 ms
seed: 1
