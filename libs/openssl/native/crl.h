// What loading a revocation list and looking a certificate up in it share.
#pragma once
#include "binding.h"

using List = Owned<X509_CRL, X509_CRL_free>;

struct LoadedList {
  List list;
  Certificate signer;
  // The signature is right, and the extensions can be read. No other list may be looked in.
  bool usable = false;

  void Release();
  ~LoadedList() { Release(); }
};

using ListHandle = Napi::External<LoadedList>;

struct Lookup {
  std::vector<int> errors;
  std::vector<X509_CRL*> consulted;
};

// crl_lookup.cc
Certificate ParseWithoutKey(const unsigned char* der, size_t length);
Lookup LookUp(X509* certificate, const std::vector<X509*>& signers, const std::vector<X509_CRL*>& lists);
Napi::Array ErrorList(Napi::Env env, const std::vector<int>& errors);
Napi::Array PointAddresses(Napi::Env env, void* extension);
Napi::Value LookUpInLists(const Napi::CallbackInfo& info);
Napi::Value EntryInList(const Napi::CallbackInfo& info);
Napi::Value DistributionPoints(const Napi::CallbackInfo& info);
