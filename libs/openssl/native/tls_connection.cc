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

size_t OutputBytes(const TlsState& state) { return BIO_ctrl_pending(SSL_get_wbio(state.ssl.get())); }

// One number, because an object made here costs more than decrypting a record. tls-connection.ts takes it apart.
Napi::Value Progress(Napi::Env env, const TlsState& state) {
  int status = state.error ? 2 : SSL_is_init_finished(state.ssl.get());
  return Napi::Number::New(env, status + 4.0 * (OutputBytes(state) + 0x1000000 * double(state.plaintext.size())));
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
    return Progress(info.Env(), *state_);
  }

  Napi::Value FeedOnThread(const Napi::CallbackInfo& info) {
    TlsState& state = Enqueue(info);
    auto deferred = Napi::Promise::Deferred::New(info.Env());
    RunOnHandshakeThread(info.Env(), [&state] { state.Feed(); }, [kept = state_, deferred](Napi::Env env) {
      kept->busy = false;
      deferred.Resolve(Progress(env, *kept));
    });
    state.busy = true;
    return deferred.Promise();
  }

  Napi::Value Write(const Napi::CallbackInfo& info) {
    View plaintext(info[0]);
    ERR_clear_error();
    Require(info.Env(), SSL_write(Ssl(), plaintext.data, plaintext.size) > 0, "cannot encrypt");
    return Napi::Number::New(info.Env(), OutputBytes(State()));
  }

  void TakeOutput(const Napi::CallbackInfo& info) {
    size_t size = OutputBytes(State());
    BIO_read(SSL_get_wbio(Ssl()), Sized(info[0], size), size);
  }

  void TakePlaintext(const Napi::CallbackInfo& info) {
    ByteVector& plaintext = State().plaintext;
    std::copy(plaintext.begin(), plaintext.end(), Sized(info[0], plaintext.size()));
    OPENSSL_cleanse(plaintext.data(), plaintext.size());
    plaintext.clear();
  }

  Napi::Value Failure(const Napi::CallbackInfo& info) {
    const TlsState& state = State();
    Napi::Object failure = Napi::Object::New(info.Env());
    failure["message"] = state.error.value_or("");
    if (state.alert >= 0) {
      Napi::Object alert = Napi::Object::New(info.Env());
      alert["from"] = state.alert_from_peer ? "peer" : "us";
      alert["code"] = state.alert;
      alert["text"] = SSL_alert_desc_string_long(state.alert);
      failure["alert"] = alert;
    }
    return failure;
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

  // Fills in both randoms, the version, and whether the handshake was resumed. Gives the cipher's name.
  Napi::Value Negotiated(const Napi::CallbackInfo& info) {
    unsigned char* out = Sized(info[0], 2 * SSL3_RANDOM_SIZE + 3);
    out += SSL_get_client_random(Ssl(), out, SSL3_RANDOM_SIZE);
    out += SSL_get_server_random(Ssl(), out, SSL3_RANDOM_SIZE);
    out[0] = SSL_version(Ssl()) >> 8;
    out[1] = SSL_version(Ssl());
    out[2] = SSL_session_reused(Ssl());
    return Napi::String::New(info.Env(), SSL_get_cipher_name(Ssl()));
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
    View input(info[0]);
    int length = input.size;
    Require(info.Env(), length == 0 || BIO_write(SSL_get_rbio(Ssl()), input.data, length) == length, "cannot buffer");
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
      C::InstanceMethod<&C::TakeOutput>("takeOutput"),
      C::InstanceMethod<&C::TakePlaintext>("takePlaintext"),
      C::InstanceMethod<&C::Failure>("failure"),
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
