"""Merging streams, and keeping the merged model small."""
