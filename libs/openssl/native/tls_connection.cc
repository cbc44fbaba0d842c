// One TLS connection over memory BIOs.
#include "tls.h"

void TlsState::Feed() {
  if (error) return;
  LibraryScope scope;
  ERR_clear_error();
  int result = SSL_is_init_finished(ssl.get()) ? 1 : SSL_do_handshake(ssl.get());
  unsigned char record[SSL3_RT_MAX_PLAIN_LENGTH];
  while (result > 0 && (BIO_ctrl_pending(SSL_get_rbio(ssl.get())) > 0 || SSL_has_pending(ssl.get()))) {
    result = SSL_read(ssl.get(), record, sizeof record);
    if (result > 0) plaintext.insert(plaintext.end(), record, record + result);
  }
  if (result > 0) return;
  int cause = SSL_get_error(ssl.get(), result);
  if (cause == SSL_ERROR_ZERO_RETURN) error = "the peer closed the tunnel";
  else if (cause != SSL_ERROR_WANT_READ) error = TakeError();
}

namespace {

ByteVector CopyOf(Napi::Value value) {
  Bytes bytes = value.As<Bytes>();
  return ByteVector(bytes.Data(), bytes.Data() + bytes.Length());
}

Bytes TakeOutput(Napi::Env env, SSL* ssl) {
  unsigned char* data = nullptr;
  long length = BIO_get_mem_data(SSL_get_wbio(ssl), &data);
  Bytes output = Bytes::Copy(env, data, length);
  BIO_reset(SSL_get_wbio(ssl));
  return output;
}

Napi::Object TakeProgress(Napi::Env env, TlsState& state) {
  Napi::Object progress = Napi::Object::New(env);
  progress["established"] = !state.error && SSL_is_init_finished(state.ssl.get());
  if (BIO_ctrl_pending(SSL_get_wbio(state.ssl.get())) > 0) progress["output"] = TakeOutput(env, state.ssl.get());
  if (!state.plaintext.empty()) progress["plaintext"] = Bytes::Copy(env, state.plaintext.data(), state.plaintext.size());
  OPENSSL_cleanse(state.plaintext.data(), state.plaintext.size());
  state.plaintext.clear();
  if (!state.error) return progress;

  Napi::Object failure = Napi::Object::New(env);
  failure["message"] = *state.error;
  if (state.alert >= 0) {
    Napi::Object alert = Napi::Object::New(env);
    alert["from"] = state.alert_from_peer ? "peer" : "us";
    alert["code"] = state.alert;
    alert["text"] = SSL_alert_desc_string_long(state.alert);
    failure["alert"] = alert;
  }
  progress["failure"] = failure;
  return progress;
}

class TlsConnection : public Napi::ObjectWrap<TlsConnection> {
 public:
  explicit TlsConnection(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    TlsContext* context = TlsContext::Unwrap(info[0].As<Napi::Object>());
    SSL* ssl = SSL_new(context->context.get());
    Require(info.Env(), ssl != nullptr, "cannot open a TLS connection");
    state_->ssl.reset(ssl);
    state_->trust = context->trust;
    state_->rules = context->rules;
    SSL_set_app_data(ssl, state_.get());
    SSL_set_bio(ssl, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    context->is_server ? SSL_set_accept_state(ssl) : SSL_set_connect_state(ssl);
  }

  Napi::Value Feed(const Napi::CallbackInfo& info) {
    Enqueue(info).Feed();
    return TakeProgress(info.Env(), *state_);
  }

  Napi::Value FeedOnThread(const Napi::CallbackInfo& info) {
    TlsState& state = Enqueue(info);
    auto deferred = Napi::Promise::Deferred::New(info.Env());
    RunOnHandshakeThread(info.Env(), [&state] { state.Feed(); }, [kept = state_, deferred](Napi::Env env) {
      kept->busy = false;
      deferred.Resolve(TakeProgress(env, *kept));
    });
    state.busy = true;
    return deferred.Promise();
  }

  Napi::Value Write(const Napi::CallbackInfo& info) {
    Bytes plaintext = info[0].As<Bytes>();
    ERR_clear_error();
    Require(info.Env(), SSL_write(Ssl(), plaintext.Data(), plaintext.Length()) > 0, "cannot encrypt");
    return TakeOutput(info.Env(), Ssl());
  }

  Napi::Value OfferSession(const Napi::CallbackInfo& info) {
    Bytes der = info[0].As<Bytes>();
    const unsigned char* cursor = der.Data();
    auto& session = State().offered_session;
    LibraryScope scope;
    session.reset(d2i_SSL_SESSION(nullptr, &cursor, der.Length()));
    bool usable = session && (SSL_is_server(Ssl()) || SSL_set_session(Ssl(), session.get()));
    ERR_clear_error();
    return Napi::Boolean::New(info.Env(), usable);
  }

  void EnableTickets(const Napi::CallbackInfo& info) {
    SSL_clear_options(Ssl(), SSL_OP_NO_TICKET);
    if (!info[0].IsUndefined()) State().ticket_key_to_seal = CopyOf(info[0]);
    if (!info[1].IsUndefined()) State().ticket_key_to_open = CopyOf(info[1]);
  }

  Napi::Value Session(const Napi::CallbackInfo& info) {
    SSL_SESSION* session = SSL_get_session(Ssl());
    if (!session || !SSL_SESSION_is_resumable(session)) return info.Env().Undefined();
    unsigned int length = 0;
    const unsigned char* id = SSL_SESSION_get_id(session, &length);
    Napi::Object saved = Napi::Object::New(info.Env());
    saved["id"] = Bytes::Copy(info.Env(), id, length);
    saved["der"] = ToDer(info.Env(), session, i2d_SSL_SESSION);
    return saved;
  }

  Napi::Value Negotiated(const Napi::CallbackInfo& info) {
    Bytes randoms = Bytes::New(info.Env(), 2 * SSL3_RANDOM_SIZE);
    SSL_get_client_random(Ssl(), randoms.Data(), SSL3_RANDOM_SIZE);
    SSL_get_server_random(Ssl(), randoms.Data() + SSL3_RANDOM_SIZE, SSL3_RANDOM_SIZE);
    Napi::Object negotiated = Napi::Object::New(info.Env());
    negotiated["version"] = SSL_version(Ssl());
    negotiated["cipher"] = SSL_get_cipher_name(Ssl());
    negotiated["resumed"] = SSL_session_reused(Ssl()) == 1;
    negotiated["randoms"] = randoms;
    return negotiated;
  }

  Napi::Value Peer(const Napi::CallbackInfo& info) { return State().peer.ToValue(info.Env()); }

  void ExportKey(const Napi::CallbackInfo& info) {
    Bytes out = info[0].As<Bytes>();
    std::string label = info[1].As<Napi::String>();
    bool has_context = !info[2].IsUndefined();
    ByteVector context = has_context ? CopyOf(info[2]) : ByteVector();
    int exported = SSL_export_keying_material(Ssl(), out.Data(), out.Length(), label.data(), label.size(),
                                              context.data(), context.size(), has_context);
    Require(info.Env(), exported == 1, "cannot export keys");
  }

  template <ConnectionMethod* Method>
  Napi::Value With(const Napi::CallbackInfo& info) { return Method(State(), info); }

  // A step that is running on a thread keeps the state alive until it ends.
  void Close(const Napi::CallbackInfo&) { state_.reset(); }

 private:
  TlsState& State() {
    if (!state_ || state_->busy) throw Napi::Error::New(Env(), "the TLS connection is closed or busy");
    return *state_;
  }

  SSL* Ssl() { return State().ssl.get(); }

  TlsState& Enqueue(const Napi::CallbackInfo& info) {
    Bytes input = info[0].As<Bytes>();
    int length = input.Length();
    Require(info.Env(), length == 0 || BIO_write(SSL_get_rbio(Ssl()), input.Data(), length) == length, "cannot buffer");
    return State();
  }

  std::shared_ptr<TlsState> state_ = std::make_shared<TlsState>();
};

}  // namespace

void ExportTlsConnection(Napi::Env env, Napi::Object exports) {
  using C = TlsConnection;
  exports["TlsConnection"] = C::DefineClass(env, "TlsConnection", {
      C::InstanceMethod<&C::Feed>("feed"),
      C::InstanceMethod<&C::FeedOnThread>("feedOnThread"),
      C::InstanceMethod<&C::Write>("write"),
      C::InstanceMethod<&C::OfferSession>("offerSession"),
      C::InstanceMethod<&C::EnableTickets>("enableTickets"),
      C::InstanceMethod<&C::Session>("session"),
      C::InstanceMethod<&C::Negotiated>("negotiated"),
      C::InstanceMethod<&C::Peer>("peer"),
      C::InstanceMethod<&C::ExportKey>("exportKey"),
      C::InstanceMethod<&C::With<KeyFromPac>>("keyFromPac"),
      C::InstanceMethod<&C::With<LimitCiphers>>("limitCiphers"),
      C::InstanceMethod<&C::With<AllowRenegotiation>>("allowRenegotiation"),
      C::InstanceMethod<&C::With<Renegotiate>>("renegotiate"),
      C::InstanceMethod<&C::With<MasterSecret>>("masterSecret"),
      C::InstanceMethod<&C::Close>("close"),
  });
}
