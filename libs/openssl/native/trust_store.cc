// Chain checks, the same inside a handshake and outside one.
#include "trust_store.h"

ChainRules ChainRules::From(Napi::Object options) {
  std::string purpose = options.Get("purpose").As<Napi::String>();
  Napi::Value at = options.Get("at");
  return {
      purpose == "server" ? X509_PURPOSE_SSL_SERVER : X509_PURPOSE_SSL_CLIENT,
      options.Get("securityLevel").As<Napi::Number>(),
      options.Get("maxLength").As<Napi::Number>(),
      at.IsNumber() ? std::optional<time_t>(at.As<Napi::Number>().Int64Value() / 1000) : std::nullopt,
  };
}

Napi::Value ChainCheck::ToValue(Napi::Env env) const {
  if (sk_X509_num(chain.get()) <= 0) return env.Undefined();
  Napi::Object result = Napi::Object::New(env);
  Napi::Array list = Napi::Array::New(env);
  for (int index = 0; index < sk_X509_num(chain.get()); index++) {
    list[index] = ToDer(env, sk_X509_value(chain.get(), index), i2d_X509);
  }
  result["leaf"] = DescribeCertificate(env, sk_X509_value(chain.get(), 0));
  result["chain"] = list;
  if (error != X509_V_OK) {
    Napi::Object failure = Napi::Object::New(env);
    failure["code"] = error;
    failure["message"] = X509_verify_cert_error_string(error);
    failure["depth"] = depth;
    if (X509* culprit = sk_X509_value(chain.get(), depth)) failure["certificate"] = DescribeCertificate(env, culprit);
    result["failure"] = failure;
  }
  return result;
}

// The operator can vouch for one anchor's short key. The rest of the chain must still be strong.
static int ForgiveWeakAnchor(int passed, X509_STORE_CTX* context) {
  if (passed || X509_STORE_CTX_get_error(context) != X509_V_ERR_CA_KEY_TOO_SMALL) return passed;
  auto* weak = static_cast<STACK_OF(X509)*>(X509_STORE_CTX_get_app_data(context));
  for (int index = 0; index < sk_X509_num(weak); index++) {
    if (X509_cmp(sk_X509_value(weak, index), X509_STORE_CTX_get_current_cert(context)) != 0) continue;
    X509_STORE_CTX_set_error(context, X509_V_OK);
    return 1;
  }
  return 0;
}

ChainCheck Trust::Check(X509* leaf, STACK_OF(X509)* untrusted, const ChainRules& rules) const {
  ChainCheck check;
  Owned<X509_STORE_CTX, X509_STORE_CTX_free> context(X509_STORE_CTX_new_ex(Library(), nullptr));
  if (!context || !X509_STORE_CTX_init(context.get(), store.get(), leaf, untrusted)) return check;

  X509_VERIFY_PARAM* parameters = X509_STORE_CTX_get0_param(context.get());
  // Any trusted CA anchors a chain, root or not.
  X509_VERIFY_PARAM_set_flags(parameters, X509_V_FLAG_PARTIAL_CHAIN);
  // RFC 5280 section 6.1 with its default inputs: we ask for no policy, but a CA's policy constraints hold.
  X509_VERIFY_PARAM_set_flags(parameters, X509_V_FLAG_POLICY_CHECK);
  X509_VERIFY_PARAM_add0_policy(parameters, OBJ_nid2obj(NID_any_policy));
  X509_VERIFY_PARAM_set_purpose(parameters, rules.purpose);
  X509_VERIFY_PARAM_set_auth_level(parameters, rules.security_level);
  // OpenSSL's depth counts neither the leaf nor the anchor.
  X509_VERIFY_PARAM_set_depth(parameters, rules.max_length - 2);
  if (rules.at) X509_VERIFY_PARAM_set_time(parameters, *rules.at);
  X509_STORE_CTX_set_app_data(context.get(), weak_anchors.get());
  X509_STORE_CTX_set_verify_cb(context.get(), ForgiveWeakAnchor);

  ERR_set_mark();
  bool valid = X509_verify_cert(context.get()) == 1;
  ERR_pop_to_mark();
  int error = X509_STORE_CTX_get_error(context.get());
  if (valid || error != X509_V_OK) check.error = error;
  check.depth = X509_STORE_CTX_get_error_depth(context.get());
  check.chain.reset(X509_STORE_CTX_get1_chain(context.get()));
  return check;
}

TrustStore::TrustStore(const Napi::CallbackInfo& info) : ObjectWrap(info) {
  trust->anchors = ParseCertificates(info[0]);
  if (info[1].IsArray()) trust->weak_anchors = ParseCertificates(info[1]);
  for (int index = 0; index < sk_X509_num(trust->anchors.get()); index++) {
    X509* anchor = sk_X509_value(trust->anchors.get(), index);
    Require(info.Env(), X509_STORE_add_cert(trust->store.get(), anchor), "cannot trust the certificate");
  }
}

Napi::Value TrustStore::Check(const Napi::CallbackInfo& info) {
  Certificates presented = ParseCertificates(info[0]);
  X509* leaf = sk_X509_value(presented.get(), 0);
  if (!leaf) throw Napi::Error::New(info.Env(), "there is no certificate to check");
  return trust->Check(leaf, presented.get(), ChainRules::From(info[1].As<Napi::Object>())).ToValue(info.Env());
}

void ExportTrustStore(Napi::Env env, Napi::Object exports) {
  exports["TrustStore"] =
      TrustStore::DefineClass(env, "TrustStore", {TrustStore::InstanceMethod<&TrustStore::Check>("check")});
}
