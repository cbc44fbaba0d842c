#pragma once
#include "binding.h"

struct ChainRules {
  int purpose;
  int security_level;
  int max_length;
  std::optional<time_t> at;

  static ChainRules From(Napi::Object options);
};

struct ChainCheck {
  Certificates chain;
  int error = X509_V_ERR_UNSPECIFIED;
  int depth = 0;

  Napi::Value ToValue(Napi::Env env) const;
};

// Shared with the handshake threads, so it outlives its JavaScript wrapper.
struct Trust {
  Owned<X509_STORE, X509_STORE_free> store{X509_STORE_new()};
  Certificates anchors;
  Certificates weak_anchors;

  ChainCheck Check(X509* leaf, STACK_OF(X509)* untrusted, const ChainRules& rules) const;
};

class TrustStore : public Napi::ObjectWrap<TrustStore> {
 public:
  explicit TrustStore(const Napi::CallbackInfo& info);
  Napi::Value Check(const Napi::CallbackInfo& info);

  std::shared_ptr<Trust> trust = std::make_shared<Trust>();
};
