// A SoapySDR device that hears what it sends, in memory, with noise. It prints each setting.
// Its arguments: half=1 makes it half duplex.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <deque>
#include <iostream>
#include <mutex>
#include <random>
#include <thread>

using Sample = std::complex<float>;
using Clock = std::chrono::steady_clock;
using Names = std::vector<std::string>;

class Loopback : public SoapySDR::Device {
 public:
  explicit Loopback(bool is_half_duplex) : is_half_duplex_(is_half_duplex) {}

  size_t getNumChannels(int) const override { return 1; }
  bool getFullDuplex(int, size_t) const override { return !is_half_duplex_; }
  Names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }

  Names listAntennas(int, size_t) const override { return {"A", "B"}; }
  std::string getAntenna(int side, size_t) const override { return antennas_[side]; }
  void setAntenna(int side, size_t, const std::string &name) override { antennas_[side] = name; }

  bool hasGainMode(int side, size_t) const override { return side == SOAPY_SDR_RX; }
  void setGainMode(int side, size_t, bool automatic) override { say(side, "agc", automatic); }
  SoapySDR::Range getGainRange(int, size_t) const override { return {0, 80}; }
  void setGain(int side, size_t, double db) override { say(side, "gain", gains_[side] = db); }

  SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{1e6, 6e9}}; }
  double getFrequency(int, size_t) const override { return frequency_; }
  void setFrequency(int, size_t, double hz, const SoapySDR::Kwargs &) override { frequency_ = hz; }
  SoapySDR::RangeList getBandwidthRange(int, size_t) const override { return {{1e5, 2e7}}; }
  void setBandwidth(int side, size_t, double hz) override { say(side, "bandwidth", hz); }
  SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 2e7}}; }
  double getSampleRate(int, size_t) const override { return rate_; }
  void setSampleRate(int, size_t, double rate) override { rate_ = rate; }

  SoapySDR::Stream *setupStream(int side, const std::string &, const std::vector<size_t> &,
                                const SoapySDR::Kwargs &) override {
    return reinterpret_cast<SoapySDR::Stream *>(&gains_[side]);
  }

  int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t count, int &, long long,
                  long) override {
    const std::lock_guard<std::mutex> held(mutex_);
    const auto *samples = static_cast<const Sample *>(buffers[0]);
    air_.insert(air_.end(), samples, samples + count);
    return count;
  }

  int readStream(SoapySDR::Stream *, void *const *buffers, size_t count, int &, long long &,
                 long) override {
    count = std::min<size_t>(count, 4096);
    due_ = std::max(due_, Clock::now() - std::chrono::milliseconds(50));
    due_ += std::chrono::nanoseconds(std::llround(1e9 * count / rate_));
    std::this_thread::sleep_until(due_);
    const std::lock_guard<std::mutex> held(mutex_);
    // After an underrun it waits for a tenth of a second of samples, so the echo comes late.
    is_flowing_ = air_.size() >= (is_flowing_ ? count : rate_ / 10);
    // With both gains half way up, the receiver gets half of what is sent.
    const float gain = 0.5 * std::pow(10, (gains_[0] + gains_[1] - 80) / 20);
    auto *samples = static_cast<Sample *>(buffers[0]);
    for (size_t i = 0; i < count; ++i) {
      const Sample heard = is_flowing_ ? gain * air_[i] : Sample();
      samples[i] = {converted(heard.real()), converted(heard.imag())};
    }
    if (is_flowing_) air_.erase(air_.begin(), air_.begin() + count);
    return count;
  }

 private:
  float converted(float part) { return std::clamp(part + noise_(random_), -1.0f, 1.0f); }

  static void say(int side, const char *setting, double value) {
    std::cout << "loopback " << (side == SOAPY_SDR_TX ? "tx " : "rx ") << setting << " " << value
              << std::endl;
  }

  const bool is_half_duplex_;
  std::string antennas_[2] = {"A", "A"};
  double gains_[2] = {0, 0}, frequency_ = 0, rate_ = 1e6;
  std::mutex mutex_;
  std::deque<Sample> air_;
  bool is_flowing_ = false;
  Clock::time_point due_;
  std::minstd_rand random_;
  std::uniform_real_distribution<float> noise_{-0.02f, 0.02f};
};

static SoapySDR::KwargsList find(const SoapySDR::Kwargs &arguments) { return {arguments}; }

static SoapySDR::Device *make(const SoapySDR::Kwargs &arguments) {
  return new Loopback(arguments.count("half") > 0);
}

static SoapySDR::Registry registered("loopback", find, make, SOAPY_SDR_ABI_VERSION);
